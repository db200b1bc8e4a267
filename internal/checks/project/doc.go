// Package project holds the tests of the module as a whole: the record of its exported API, the direction of its
// imports, and its use from another module.
package project
