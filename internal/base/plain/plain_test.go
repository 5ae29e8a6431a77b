package plain

import "testing"

func TestTextStaysText(t *testing.T) {
	for text, want := range map[string]string{"Zoë 7": "Zoë 7", "\t=1+1": "'=1+1", "a;@b\n": "a @b", "\x1b[2J\u202e": "[2J"} {
		if got := Cell(text); got != want {
			t.Errorf("%q became %q, want %q", text, got, want)
		}
	}
}
