package atomicfile

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"exod/internal/base/testkit"
)

func TestAFailedWriteLeavesTheOldFileAndNoDraft(t *testing.T) {
	path := testkit.File(t, "model.onnx", "old")
	testkit.Refused(t, Fill(path, 0o644, func(f *os.File) error {
		testkit.Must(f.WriteString("half"))(t)
		return errors.New("disk full")
	}), "disk full")
	if kept, entries := testkit.Must(os.ReadFile(path))(t), testkit.Must(os.ReadDir(filepath.Dir(path)))(t); string(kept) != "old" || len(entries) != 1 {
		t.Fatalf("left %q among %v", kept, entries)
	}
}

func TestCheckSeesThroughLinks(t *testing.T) {
	input := testkit.File(t, "walk.csv", "")
	testkit.Check(t, os.Symlink(input, input+".link"))
	testkit.Refused(t, Check(input+".link", "", input), "one of the inputs")
	testkit.Refused(t, Check(filepath.Dir(input)), "not a regular file")
	testkit.Refused(t, Check(input+"/x"), "folder")
	testkit.Check(t, Check(input+".new", input))
}
