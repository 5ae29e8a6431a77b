package recording

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"exod/internal/base/atomicfile"
	"exod/internal/base/sensor"
	"exod/internal/recording/edf"
)

var writers = map[string]func(io.Writer, sensor.Reader) error{".csv": WriteCSV, ".edf": WriteEDF}

// WriteEDF writes EDF+, in which each stream keeps its own rate. It names no patient and no date.
func WriteEDF(w io.Writer, r sensor.Reader) error { return edf.Write(w, r) }

// CheckExtension says whether Save knows a path's format, for callers that want to know before they record.
func CheckExtension(path string) error {
	if writers[strings.ToLower(filepath.Ext(path))] == nil {
		return fmt.Errorf("cannot tell what to write to %s: end its name in .csv or .edf", path)
	}
	return nil
}

// Save writes CSV or EDF+, by the path's extension. The file appears whole or not at all.
func Save(path string, r sensor.Reader) error {
	if err := CheckExtension(path); err != nil {
		return err
	}
	write := writers[strings.ToLower(filepath.Ext(path))]
	return atomicfile.Fill(path, 0o644, func(f *os.File) error { return write(f, r) })
}

// Until returns a reader that fails once ctx ends, so that an interrupted Save leaves nothing behind.
func Until(ctx context.Context, r sensor.Reader) sensor.Reader { return interruptible{r, ctx} }

type interruptible struct {
	sensor.Reader
	ctx context.Context
}

func (r interruptible) Next() (*sensor.Block, error) {
	if r.ctx.Err() != nil {
		return nil, context.Cause(r.ctx)
	}
	return r.Reader.Next()
}
