// Package released holds the tests that keep the command's promises: programs written against a release keep working, and
// what a release stored still opens.
//
// Everything in testdata was written by the command at commit 2b0fae5, from the three inputs beside it. Change none of it:
// a later release gets a folder of its own.
package released
