//go:build !cgo || !linux

package ecos

import "github.com/coneflow/coneflow/internal/dl"

func open() (*library, error) { return nil, dl.Unsupported() }
