package native

import (
	"slices"

	"github.com/coneflow/coneflow/backend"
	"github.com/coneflow/coneflow/internal/num/sparse"
)

// This file reads a problem's cones and the pattern of its condensed system. The problem must need no lowering.

// rowRun is the rows that make one cone.
type rowRun struct{ first, end int32 }

// kernel returns the place of a small cone's kernel in lanes.Cones. Dimension 2 is padded to 3.
func (r rowRun) kernel() int { return int(r.end-r.first) / 2 }

// columns returns those of the entries of the rows.
func (r rowRun) columns(p *backend.Problem) []int {
	return p.A.Column[p.A.Start[r.first]:p.A.Start[r.end]]
}

// variables appends the distinct columns of a small cone.
func (r rowRun) variables(p *backend.Problem, list []int32) []int32 {
	for _, j := range r.columns(p) {
		if !slices.Contains(list, int32(j)) {
			list = append(list, int32(j))
		}
	}
	return list
}

// isZeroed reports whether the cone says 0 >= 0. That has no interior, so it is taken to say 1 >= 0.
func (r rowRun) isZeroed(p *backend.Problem) bool {
	return allZero(p.B[r.first:r.end]) && allZero(p.A.Value[p.A.Start[r.first]:p.A.Start[r.end]])
}

// isVoid reports whether a small cone has no coefficients and plainly holds.
func (r rowRun) isVoid(p *backend.Problem) bool {
	return allZero(p.A.Value[p.A.Start[r.first]:p.A.Start[r.end]]) && p.B[r.first] >= 0 && allZero(p.B[r.first+1:r.end])
}

func allZero(values []float64) bool {
	for _, v := range values {
		if v != 0 {
			return false
		}
	}
	return true
}

// findSmallCones returns the half lines and the second-order cones, with those that may be held in reserve apart.
func findSmallCones(p *backend.Problem) (fixed, limits []rowRun) {
	all, row := make([]rowRun, 0, p.Cones.Nonnegative+len(p.Cones.SecondOrder)), int32(p.Cones.Zero)
	for range p.Cones.Nonnegative {
		all, row = append(all, rowRun{row, row + 1}), row+1
	}
	for _, d := range p.Cones.SecondOrder {
		all, row = append(all, rowRun{row, row + int32(d)}), row+int32(d)
	}
	return chooseReserve(p, all)
}

// cone is a matrix cone.
type cone struct {
	rowRun
	order     int32
	real      bool // it has no imaginary parts
	variables []int32
}

func findMatrixCones(p *backend.Problem) []cone {
	if !p.Cones.HasSemidefinite() {
		return nil
	}
	row := p.Cones.Zero + p.Cones.Nonnegative
	for _, d := range p.Cones.SecondOrder {
		row += d
	}
	cones := make([]cone, 0, len(p.Cones.PSD)+len(p.Cones.Hermitian))
	seen, variables := make([]int32, len(p.C)), make([]int32, 0, len(p.A.Column)-p.A.Start[row])
	add := func(order, rows int, isReal bool) {
		from, run := len(variables), rowRun{int32(row), int32(row + rows)}
		for _, j := range run.columns(p) {
			if seen[j] != run.end {
				seen[j], variables = run.end, append(variables, int32(j))
			}
		}
		cones, row = append(cones, cone{run, int32(order), isReal, variables[from:]}), row+rows
	}
	for _, k := range p.Cones.PSD {
		add(k, k*(k+1)/2, true)
	}
	for _, k := range p.Cones.Hermitian {
		add(k, k*k, false)
	}
	return cones
}

// structure returns the pattern of the condensed system, in which each cone couples all of its variables.
func structure(p *backend.Problem, matrices []cone, small ...[]rowRun) sparse.Structure {
	n, zero, entries := len(p.C), p.Cones.Zero, 0
	for i := range matrices {
		entries += len(matrices[i].variables)
	}
	s := sparse.Structure{
		N: n + zero, Negative: make([]bool, n+zero), Tiled: len(matrices), Start: make([]int32, 1, 1+len(matrices)), Index: make([]int32, 0, entries),
	}
	for i := range zero {
		s.Negative[n+i] = true
	}
	s.More = func(c *sparse.Coupler) {
		for i := range zero {
			c.Pairs(n+i, p.A.Column[p.A.Start[i]:p.A.Start[i+1]])
		}
		for i := range p.P.Rows() {
			c.Pairs(i, p.P.Column[p.P.Start[i]:p.P.Start[i+1]])
		}
		for _, runs := range small {
			for _, run := range runs {
				if columns := run.columns(p); len(columns) > 1 {
					c.Element(columns)
				}
			}
		}
	}
	for i := range matrices {
		s.Index = append(s.Index, matrices[i].variables...)
		s.Start = append(s.Start, int32(len(s.Index)))
	}
	if p.Blocks != nil {
		s.Block = make([]int32, len(p.Blocks))
		for i, label := range p.Blocks {
			s.Block[i] = int32(label)
		}
	}
	return s
}
