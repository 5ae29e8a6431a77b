package sensor

import "io"

// Table is a single-rate recording held in memory.
type Table struct {
	Stream Stream
	Data   []float32 // row by row
}

// Rows returns the number of rows.
func (t Table) Rows() int { return len(t.Data) / len(t.Stream.Channels) }

// Reader reads the table from its start in blocks of the given number of rows.
func (t Table) Reader(rowsPerBlock int) Reader {
	return &tableReader{table: t, step: rowsPerBlock}
}

type tableReader struct {
	table      Table
	next, step int
	block      Block
}

func (r *tableReader) Streams() []Stream { return []Stream{r.table.Stream} }

func (r *tableReader) Next() (*Block, error) {
	end := min(r.next+r.step, r.table.Rows())
	if end == r.next {
		return nil, io.EOF
	}
	width := len(r.table.Stream.Channels)
	r.block = Block{First: int64(r.next), RateHz: r.table.Stream.RateHz, Width: width, Data: r.table.Data[r.next*width : end*width]}
	r.next = end
	return &r.block, nil
}
