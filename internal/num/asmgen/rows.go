package main

import "slices"

// rows is some vectors that are worked on alike, such as the rows of a cone.
type rows []vector

// place is a pointer or a place in memory, from which rows are counted.
type place interface{ Row(rows int) memory }

// build returns n rows.
func build(n int, row func(i int) vector) rows {
	v := make(rows, n)
	for i := range v {
		v[i] = row(i)
	}
	return v
}

func load(p place, n int) rows { return build(n, func(i int) vector { return p.Row(i).Load() }) }

func zeros(k *kernel, n int) rows { return build(n, func(int) vector { return k.Number(0).Copy() }) }

func join(head vector, tail rows) rows { return slices.Concat(rows{head}, tail) }

func (v rows) store(p place) {
	for i, x := range v {
		p.Row(i).Store(x)
	}
}

func (v rows) dot(w rows) vector {
	sum := v[0].Times(w[0])
	for i := 1; i < len(v); i++ {
		sum.AddProduct(v[i], w[i])
	}
	return sum
}

// dotAt is dot with rows in memory.
func (v rows) dotAt(p place) vector {
	sum := v[0].Times(p.Row(0).Load())
	for i := 1; i < len(v); i++ {
		sum.AddProduct(v[i], p.Row(i).Load())
	}
	return sum
}

// addProductAt adds a times rows in memory to v.
func (v rows) addProductAt(a vector, p place) {
	for i, x := range v {
		x.AddProduct(a, p.Row(i).Load())
	}
}

func (v rows) plus(w rows) rows { return build(len(v), func(i int) vector { return v[i].Plus(w[i]) }) }
func (v rows) minus(w rows) rows {
	return build(len(v), func(i int) vector { return v[i].Minus(w[i]) })
}

func (v rows) times(a vector) rows { return build(len(v), func(i int) vector { return v[i].Times(a) }) }

func (v rows) plusTimes(a vector, w rows) rows {
	return build(len(v), func(i int) vector { return v[i].PlusTimes(a, w[i]) })
}

func (v rows) minusTimes(a vector, w rows) rows {
	return build(len(v), func(i int) vector { return v[i].MinusTimes(a, w[i]) })
}
