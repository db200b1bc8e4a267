module github.com/coneflow/coneflow

go 1.26.0
