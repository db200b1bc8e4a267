.PHONY: libs libs-if-possible

libs: ## Obtain SCS, ECOS and their BLAS into lib/coneflow, without root
	@sh third_party/libs.sh lib/coneflow

libs-if-possible:
	@sh third_party/libs.sh lib/coneflow || echo 'Going on without SCS and ECOS: their tests will be skipped.' >&2
