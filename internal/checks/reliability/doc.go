// Package reliability holds the tests that the native solver must pass on whole families of problems, and no other code.
//
// The default tests take small networks, and generated cone programs of known optimum that are not power systems. Those
// under the build tag sweep take the PGLib-OPF cases; `make reliability` runs them, or a selection.
package reliability
