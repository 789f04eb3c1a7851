//! How tuning constants are declared. Each layer keeps its own in a file `options.rs`.

/// Declares the options struct of one algorithm and the constant that holds its values, so that each
/// field has its type, its value and its reason in one place.
///
/// They are constants, and not arguments, so that kernels are compiled with them.
macro_rules! options {
    (
        $(#[$about:meta])*
        $constant:ident: $name:ident {
            $($(#[$reason:meta])+ $field:ident: $type:ty = $value:expr,)+
        }
    ) => {
        $(#[$about])*
        pub struct $name {
            $($(#[$reason])+ pub $field: $type,)+
        }

        $(#[$about])*
        pub const $constant: $name = $name { $($field: $value,)+ };
    };
}
pub(crate) use options;
