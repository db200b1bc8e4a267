// Package speed holds the benchmarks behind docs/using/performance.md, and no other code. They run bin/coneflow and its peers
// side by side on the reference cases, on Linux, and print Markdown tables. `make bench` runs them.
package speed
