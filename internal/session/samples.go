package session

import (
	"database/sql"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"exod/internal/base/sensor"
)

// Samples reads a session's raw samples, from a few seconds before its start. It is a sensor.Reader.
type Samples struct {
	streams []sensor.Stream
	cursors []*cursor
	given   *cursor // whose block the caller still holds
}

// cursor walks one stream.
type cursor struct {
	rows  *sql.Rows
	block sensor.Block
	ended bool
}

// Samples opens the raw samples. Every stream is on the one clock that the daemon placed it on.
func (f *File) Samples() (*Samples, error) {
	s := &Samples{streams: slices.Clone(f.Streams)}
	for i := range s.streams {
		rows, err := f.db.Query("SELECT first_row, rate_hz, shift_s, off, arrived_ns, data FROM samples WHERE stream = ? ORDER BY id", i)
		c := &cursor{rows: rows, block: sensor.Block{Stream: i, Width: len(s.streams[i].Channels)}}
		if err == nil {
			s.cursors = append(s.cursors, c)
			err = c.advance()
		}
		if err != nil {
			s.Close()
			return nil, fmt.Errorf("%s: %w", f.Path, err)
		}
		s.streams[i].Timed = true
		if !c.ended {
			s.streams[i].RateHz = c.block.RateHz
		} else if s.streams[i].RateHz == 0 {
			s.streams[i].RateHz = 1 // a device that never answered has no rate, and no rows either
		}
	}
	return s, nil
}

func (c *cursor) advance() error {
	if c.ended = !c.rows.Next(); c.ended {
		return c.rows.Err()
	}
	var off int64
	var data []byte
	b := &c.block
	if err := c.rows.Scan(&b.First, &b.RateHz, &b.Shift, &off, &b.Arrived, &data); err != nil {
		return err
	}
	if b.Width == 0 || len(data) == 0 || len(data)%(4*b.Width) != 0 || b.RateHz <= 0 {
		return fmt.Errorf("the samples of stream %d are damaged at row %d", b.Stream, b.First)
	}
	b.Off, b.Data = uint64(off), slices.Grow(b.Data[:0], len(data)/4)[:len(data)/4]
	_, err := binary.Decode(data, binary.LittleEndian, b.Data)
	return err
}

// Streams lists the rig's streams.
func (s *Samples) Streams() []sensor.Stream { return s.streams }

// Next returns the earliest block that has not been read.
func (s *Samples) Next() (*sensor.Block, error) {
	if s.given != nil {
		if err := s.given.advance(); err != nil {
			return nil, err
		}
	}
	s.given = nil
	start := func(c *cursor) float64 { return s.streams[c.block.Stream].Origin + c.block.Time(0) }
	for _, c := range s.cursors {
		if !c.ended && (s.given == nil || start(c) < start(s.given)) {
			s.given = c
		}
	}
	if s.given == nil {
		return nil, io.EOF
	}
	return &s.given.block, nil
}

// Close releases the reader.
func (s *Samples) Close() (err error) {
	for _, c := range s.cursors {
		err = errors.Join(err, c.rows.Close())
	}
	return err
}
