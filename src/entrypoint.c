// Hands R's registration of native routines to extendr.

void R_init_smnrf_extendr(void *dll);
void register_extendr_panic_hook(void);

void R_init_smnrf(void *dll) {
    register_extendr_panic_hook();
    R_init_smnrf_extendr(dll);
}
