package sparse

const none = -1

// span is the numbers from first to end, without end.
type span struct{ first, end int32 }

func within[T any](items []T, s span) []T { return items[s.first:s.end] }

// lists holds many lists of numbers in one array.
type lists struct{ start, items []int32 }

func (l lists) of(k int32) []int32 { return l.items[l.start[k]:l.start[k+1]] }

// groupBy returns, for each key below n, the ascending indices i that have it as keys[i]. Negative keys are left out.
func groupBy(keys []int32, n int) lists {
	start := make([]int32, n+2)
	for _, k := range keys {
		if k >= 0 {
			start[k+2]++
		}
	}
	accumulate(start)
	items := make([]int32, start[n+1])
	for i, k := range keys {
		if k >= 0 {
			items[start[k+1]] = int32(i)
			start[k+1]++
		}
	}
	return lists{start[:n+1], items}
}

// accumulate replaces counts by their running sums.
func accumulate(counts []int32) {
	var sum int32
	for k, count := range counts {
		sum += count
		counts[k] = sum
	}
}

func filledWith(n int, value int32) []int32 {
	s := make([]int32, n)
	for i := range s {
		s[i] = value
	}
	return s
}

// find returns the place of a number in an ascending list, without a branch that depends on it.
func find(list []int32, number int32) int32 {
	at := 0
	for n := len(list); n > 1; n -= n >> 1 {
		at += n >> 1 & int((list[at+n>>1]-number-1)>>31)
	}
	if list[at] != number {
		panic("sparse: the entry is not in the structure")
	}
	return int32(at)
}
