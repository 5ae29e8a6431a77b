package testkit

import (
	"slices"
	"testing"
)

func TestAnAttemptKeepsEveryFailureAndCleansUpInReverse(t *testing.T) {
	got := try(t, func(tb testing.TB) {
		tb.Cleanup(func() { tb.Fatal("last") })
		tb.Cleanup(func() { tb.Error(tb.Context().Err()) })
		tb.Errorf("%d", 1)
		tb.Fatalf("%d", 2)
		tb.Error("never")
	})
	if want := []string{"1", "2", "context canceled", "last"}; !slices.Equal(got, want) {
		t.Fatalf("got %q, want %q", got, want)
	}
}
