/* R looks for R_init_dynla; the routines themselves are registered from Rust. */

void R_init_dynla_extendr(void *dll);
void register_extendr_panic_hook(void);

void R_init_dynla(void *dll) {
    register_extendr_panic_hook();
    R_init_dynla_extendr(dll);
}
