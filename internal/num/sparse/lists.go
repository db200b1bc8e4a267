package sparse

const none = -1

// span is the numbers from first to end, without end.
type span struct{ first, end int32 }

func within[T any](items []T, s span) []T { return items[s.first:s.end] }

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
