package report

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestNumbers(t *testing.T) {
	for _, c := range [][2]string{
		{"1,234,567.89", Fixed(1234567.891, 2)}, {"-1,000", Fixed(-999.6, 0)}, {"0.00", Fixed(-0.001, 2)}, {"999", Count(999)},
		{"0.0123", Digits(0.012345, 3)}, {"12,346", Digits(12345.6, 3)}, {"1.2e-07", Digits(1.23e-7, 2)}, {"0", Digits(0, 3)},
		{"+Inf", Fixed(math.Inf(1), 2)}, {"2.3 ms", Seconds(0.00234)}, {"12.3 s", Seconds(12.34)}, {"20.0 min", Seconds(1200)},
	} {
		assert.Equal(t, c[0], c[1])
	}
}

func TestControlCharactersAreShownNotObeyed(t *testing.T) {
	assert.Equal(t, `Köln\x1b[2J\r\n\u202e\u009b`, Printable("Köln\x1b[2J\r\n\u202e\u009b"))
	assert.Equal(t, "a\n\\ab", PrintableLines("a\n\ab"))
}

func TestTableAlignsNumbersOnTheRight(t *testing.T) {
	table := NewTable("name", "MW", "note")
	table.Add("Köln", "-1,200.5", "a\nb")
	table.Add("x", "-")
	assert.Equal(t, "name        MW  note\nKöln  -1,200.5  a\\nb\nx            -\n", table.String())
}
