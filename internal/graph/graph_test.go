package graph

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestSets(t *testing.T) {
	s := NewSets(5)
	assert.True(t, s.Join(3, 1))
	assert.True(t, s.Join(1, 4))
	assert.False(t, s.Join(4, 3))
	assert.Equal(t, []int{0, 3, 2, 3, 3}, []int{s.Find(0), s.Find(1), s.Find(2), s.Find(3), s.Find(4)})
	assert.Equal(t, Sets{0, 1}, s.Reset(2))
}

func TestLists(t *testing.T) {
	groups := Group([]int32{2, 0, -1, 2}, 3)
	assert.Equal(t, [][]int32{{1}, {}, {0, 3}}, [][]int32{groups.Of(0), groups.Of(1), groups.Of(2)})
	near := Adjacency([]int32{0, 1, 2, 1, 1, 0}, 4)
	assert.Equal(t, [][]int32{{1}, {0, 2}, {1}, {}}, [][]int32{near.Of(0), near.Of(1), near.Of(2), near.Of(3)})
}
