//go:build cgo && linux

// Left alone, SCS and ECOS install a SIGINT handler for the length of a solve. The program then misses the signal, and
// after two solves have overlapped it has lost its own handler for good. The dynamic loader prefers the program's
// definitions to a library's, so these take the place of that code, and ask the solve on this thread whether to stop.

#include <stdint.h>
#include <stdio.h>

#include "_cgo_export.h"

static __thread uintptr_t watcher;

uintptr_t coneflow_swap_watcher(uintptr_t next) {
	uintptr_t previous = watcher;
	watcher = next;
	return previous;
}

static int should_stop(void) { return watcher && coneflowShouldStop(watcher); }

void scs_start_interrupt_listener(void) {}
void scs_end_interrupt_listener(void) {}
int scs_is_interrupted(void) { return should_stop(); }

void init_ctrlc(void) {}
void remove_ctrlc(void) {}
int check_ctrlc(void) { return should_stop(); }

// The stand-in for R calls this with what a solver prints.
void coneflow_print(const char *text) {
	if (watcher) {
		coneflowPrint(watcher, (char *)text);
	} else {
		fputs(text, stderr);
	}
}
