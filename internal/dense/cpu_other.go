//go:build !amd64 || purego

package dense

// Accelerated reports whether the assembly kernels are in use. Here there are none, and nothing calls their stand-ins.
var Accelerated = false

func subtractTiles(*float64, *int32, int, int, *float64, int, *float64, *float64, int) { absent() }
func packColumns(*float64, *float64, int, int, int, float64)                           { absent() }
func packRows(*float64, *float64, int, int, int, float64)                              { absent() }
func axpy(float64, *float64, *float64, int)                                            { absent() }
func dot(*float64, *float64, int) float64                                              { return absent() }

func multiplySmall(int, int, int, float64, *float64, int, *float64, int, int, float64, *float64, int) {
	absent()
}

func absent() float64 { panic("dense: no assembly in this build") }
