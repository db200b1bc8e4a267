//go:build !amd64 || purego

package dense

// Accelerated reports whether the assembly kernels are in use. Here there are none, and nothing calls their stand-ins.
var Accelerated = false

var wide = false

func subtractTiles(*float64, *int32, int, *float64, int, *float64, *float64, int) {
	panic("dense: no assembly in this build")
}

var subtractWideTiles = subtractTiles
