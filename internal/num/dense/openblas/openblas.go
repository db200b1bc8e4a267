//go:build openblas && cgo

package openblas

/*
#cgo LDFLAGS: -lopenblas
void dgemm_(char*, char*, int*, int*, int*, double*, double*, int*, double*, int*, double*, double*, int*);
char *openblas_get_config(void);
void openblas_set_num_threads(int);

static void square_gemm(int n, double *a, double *b, double *c) {
	double one = 1;
	openblas_set_num_threads(1);
	dgemm_("N", "N", &n, &n, &n, &one, a, &n, b, &n, &one, c, &n);
}
*/
import "C"

// addProduct adds a*b to c, all of order n, on one thread.
func addProduct(n int, a, b, c []float64) {
	C.square_gemm(C.int(n), (*C.double)(&a[0]), (*C.double)(&b[0]), (*C.double)(&c[0]))
}

// config names the version and the processor whose kernels are in use.
func config() string { return C.GoString(C.openblas_get_config()) }
