package capture

import (
	"fmt"
	"os"

	"exod/internal/recording"
)

// CheckTarget finds out whether a recording can be saved at a path before anyone has walked for it.
// A recording cannot be made again, so an earlier one is never replaced.
func CheckTarget(path string) error {
	if err := recording.CheckExtension(path); err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if os.IsExist(err) {
		return fmt.Errorf("%s exists: choose another name, or remove it", path)
	} else if err != nil {
		return err
	}
	file.Close()
	return os.Remove(path)
}
