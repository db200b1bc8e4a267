//go:build !cgo || !linux

package scs

import "github.com/coneflow/coneflow/internal/conic/dl"

func open() (*library, error) { return nil, dl.Unsupported() }
