// A TMB template for the benchmark: Poisson counts whose log means are linear in Gaussian states.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(y);
  DATA_SPARSE_MATRIX(design);
  DATA_SPARSE_MATRIX(noises);
  DATA_IVECTOR(block);
  PARAMETER_VECTOR(log_sd);
  PARAMETER_VECTOR(x);
  vector<Type> eta = design * x, errors = noises * x, sd = exp(log_sd);
  Type loss = (exp(eta) - y * eta).sum();
  for (int row = 0; row < errors.size(); row++) loss -= dnorm(errors(row), Type(0), sd(block(row)), true);
  return loss;
}
