package bench

import (
	"cmp"
	"fmt"
	"os"
	"runtime"
	"strings"

	"github.com/shirou/gopsutil/v4/cpu"
	"github.com/shirou/gopsutil/v4/mem"
	"github.com/shirou/gopsutil/v4/process"
)

// Machine is what is recorded of the computer.
type Machine struct {
	CPU        string `json:"cpu"`
	Processors int    `json:"processors"`
	Memory     int64  `json:"memory"` // bytes, or 0 if the system does not tell
	System     string `json:"system"`
	Go         string `json:"go"`
}

// ThisMachine describes the computer on which it is called.
func ThisMachine() Machine {
	m := Machine{CPU: "unknown CPU", Processors: runtime.NumCPU(), System: runtime.GOOS + "/" + runtime.GOARCH, Go: runtime.Version()}
	if cpus, err := cpu.Info(); err == nil && len(cpus) > 0 {
		m.CPU = cmp.Or(strings.TrimSpace(cpus[0].ModelName), m.CPU)
	}
	if memory, err := mem.VirtualMemory(); err == nil {
		m.Memory = int64(memory.Total)
	}
	return m
}

func (m Machine) String() string {
	return fmt.Sprintf("%s, %d processors, %s, %s, %s", m.CPU, m.Processors, Bytes(m.Memory), m.System, m.Go)
}

// Bytes writes an amount of memory in decimal units.
func Bytes(n int64) string {
	if n >= 999_500_000 {
		return fmt.Sprintf("%.3g GB", float64(n)/1e9)
	}
	return fmt.Sprintf("%.3g MB", float64(n)/1e6)
}

// residentBytes returns the memory that a process holds now, or 0 if it has ended.
func residentBytes(pid int) int64 {
	info, err := (&process.Process{Pid: int32(pid)}).MemoryInfo()
	if err != nil {
		return 0
	}
	return int64(info.RSS)
}

// peakBytes returns the most memory that this process has held, where the system tells, and otherwise what it holds
// now. The figure from getrusage would not do: it includes the parent's.
func peakBytes() int64 {
	status, _ := os.ReadFile("/proc/self/status")
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	var kilobytes int64
	if _, err := fmt.Sscan(rest, &kilobytes); err != nil {
		return residentBytes(os.Getpid())
	}
	return kilobytes << 10
}
