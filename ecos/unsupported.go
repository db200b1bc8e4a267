//go:build !cgo || !linux

package ecos

import "github.com/coneflow/coneflow/internal/conic/dl"

func open() (*library, error) { return nil, dl.Unsupported() }
