package formulate

// KeepingImplied returns opts for a program that has every inequality, implied or not.
func KeepingImplied(opts Options) Options {
	opts.everyRow = true
	return opts
}
