LIBS := lib/coneflow

.PHONY: libs libs-if-possible

libs: $(LIBS)/libR.so ## Obtain SCS, ECOS and their BLAS into lib/coneflow, without root

# The stand-in is written last, so it marks the folder as complete. ECOS calls log without linking libm.
$(LIBS)/libR.so: third_party/pins.json third_party/standin.c third_party/README.md
	$(GO) run ./third_party/internal/fetch third_party/pins.json third_party/packages $(LIBS)
	cp third_party/README.md third_party/pins.json $(LIBS)/licenses/
	$(CC) -O2 -shared -fPIC -Wl,-soname,libR.so -o $@ third_party/standin.c -Wl,--no-as-needed -lm

libs-if-possible:
	@$(MAKE) --no-print-directory -s libs || echo 'Going on without SCS and ECOS. The native solver does not need them.' >&2
