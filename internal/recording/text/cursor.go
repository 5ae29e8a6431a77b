package text

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"exod/internal/base/sensor"
	"exod/internal/recording/track"
)

// cursor reads one table's rows.
type cursor struct {
	*table
	dialect
	in     track.Input
	track  track.Track
	source *lines
	place  func(float64) (int64, error)

	// The current line: each cell is a number in values or, where its text is not nil, yet to be read.
	values []float64
	texts  [][]byte

	optional []bool // by signal: an empty cell is NaN, not a gap
	seen     int64  // rows of the file
	expected int64  // the next row's number if there is no gap
	hole     string // the first empty cell since the last whole row
}

func newCursor(doc *document, t *table) (track.Track, error) {
	if len(t.head) == 0 {
		return track.Track{}, errors.New("the file has a header but no samples")
	}
	if err := track.CheckChannels(t.width / 2); err != nil {
		return track.Track{}, err
	}
	c := &cursor{table: t, dialect: doc.dialect, in: doc.in, source: newLines(doc.in)}
	c.values, c.texts = make([]float64, t.width), make([][]byte, t.width)
	c.track = track.Track{Signals: t.signals, Next: c.next}
	var err error
	c.place, err = t.timing(doc.in, &c.track)
	return c.track, err
}

// start runs once the signals' kinds are known.
func (c *cursor) start() {
	c.optional = make([]bool, len(c.signals))
	for i, s := range c.signals {
		c.optional[i] = s.Kind == sensor.Angle || s.Kind == sensor.Phase || s.Kind == sensor.Other
		if !c.optional[i] && c.isEmpty(c.columns[i]) {
			c.optional[i] = true // or one unused input would cost every row
			c.in.Warnf("line %d, column %d: %q starts with empty cells, which are read as NaN",
				c.head[0].number, c.columns[i]+1, s.Label)
		}
	}
}

func (c *cursor) next(row []float64) (int64, error) {
	if c.optional == nil {
		c.start()
	}
	for {
		line, err := c.source.next()
		switch {
		case errors.Is(err, io.EOF) || (c.endLine > 0 && c.source.number >= c.endLine):
			return 0, c.finish()
		case err != nil:
			return 0, err
		case c.source.number < c.head[0].number || isComment(line):
			continue
		}
		number, whole, err := c.read(line, row)
		switch {
		case c.source.unended && !c.keepsLastRow(line, row, err):
			return 0, c.finish()
		case err != nil:
			return 0, fmt.Errorf("line %d%w", c.source.number, err)
		case whole:
			c.reportGap(number)
			return number, nil
		}
	}
}

var errShortRow = errors.New("cells")

// read fills row from a line. A row that is not whole lacks a signal.
func (c *cursor) read(line []byte, row []float64) (number int64, whole bool, err error) {
	if err := c.scan(line); err != nil {
		return 0, false, err
	}
	if c.ragged && c.hasEnded() {
		return 0, false, nil
	}
	if number, err = c.rowNumber(); err != nil {
		return 0, false, err
	}
	whole = true
	for i, column := range c.columns {
		if row[i] = c.values[column]; c.texts[column] == nil && c.signals[i].Kind != sensor.Phase && !c.counts {
			continue
		}
		// Junk does no harm in a row that is left out anyway.
		if row[i], err = c.value(i, column); err != nil && whole {
			return 0, false, c.badCell(column, c.signals[i].Label, err)
		}
		if c.isBlank(column) && !c.optional[i] {
			if whole = false; c.hole == "" {
				c.hole = fmt.Sprintf("line %d, column %d: %q is empty", c.source.number, column+1, c.signals[i].Label)
			}
		}
	}
	c.seen++
	if !whole {
		c.strand()
	}
	return number, whole, nil
}

// scan parts a line into cells, and reads those that are plain numbers.
func (c *cursor) scan(line []byte) error {
	at, count := 0, 0
	for ; count < c.width && at <= len(line); count++ {
		if value, next, ok := c.plainNumber(line, at); ok {
			c.values[count], c.texts[count], at = value, nil, next
		} else if c.texts[count], at = c.cut(line, at); c.texts[count] == nil {
			c.texts[count] = []byte{}
		}
	}
	for i := count; i < c.width; i++ {
		c.texts[i] = []byte{}
	}
	switch {
	case count < c.width && (c.source.unended || !c.loose) && !c.mayEndAt(count):
		return fmt.Errorf(" has only %d %w, where the header has %d", count, errShortRow, c.width)
	case at < len(line) && !c.loose && !isBlank(line[at:]):
		return fmt.Errorf(" has more cells than the header's %d; if its numbers have decimal commas, "+
			"save it with semicolons or tabs between the cells", c.width)
	}
	return nil
}

// mayEndAt allows for writers that leave off a row's last cell when it is an empty label.
func (c *cursor) mayEndAt(count int) bool {
	last := len(c.columns) - 1
	return !c.source.unended && count == c.width-1 && (c.columns[last] < count || c.signals[last].Kind == sensor.Phase)
}

func (c *cursor) isBlank(column int) bool { return c.texts[column] != nil && len(c.texts[column]) == 0 }

// hasEnded reports whether this table's columns are only padding, while others go on.
func (c *cursor) hasEnded() bool {
	if c.timeColumn == noColumn {
		return !slices.ContainsFunc(c.columns, func(column int) bool { return !c.isBlank(column) })
	}
	if c.isBlank(c.timeColumn) {
		return true
	}
	time, err := c.cell(c.timeColumn)
	value, _ := c.cell(c.columns[0])
	return err == nil && c.seen > 1 && value == 0 && time == 0 && c.track.Origin >= 0
}

func (c *cursor) rowNumber() (int64, error) {
	if c.place == nil {
		return c.seen, nil
	}
	value, err := c.cell(c.timeColumn)
	if err != nil {
		return 0, c.badCell(c.timeColumn, "time", err)
	}
	var subframe float64
	if c.subframes > 0 {
		if subframe, err = c.cell(c.timeColumn + 1); err != nil {
			return 0, c.badCell(c.timeColumn+1, "sub frame", err)
		}
	}
	if c.modulus == 0 {
		value = c.seconds(value, subframe)
	}
	number, err := c.place(value)
	if err != nil {
		return 0, fmt.Errorf(": %w", err)
	}
	return number, nil
}

// keepsLastRow decides on a row that has no line end, and reports what it distrusts.
func (c *cursor) keepsLastRow(line []byte, row []float64, err error) bool {
	last := len(row) - 1
	switch {
	case errors.Is(err, errNotNumber) || errors.Is(err, errShortRow):
		c.in.Warnf("line %d: the file is cut off inside this last row, which is left out", c.source.number)
		return false
	case err != nil || !c.mayBeCut(line):
		return true
	case c.optional[last]:
		row[last] = math.NaN()
	}
	c.in.Warnf("line %d: the file has no last line end and may be cut off inside %q, whose last sample is left out",
		c.source.number, c.signals[last].Label)
	return c.optional[last]
}

// mayBeCut judges a last row that has all its cells but no line end. Its last number is trusted only if it
// is written as fully as those of the first rows.
func (c *cursor) mayBeCut(line []byte) bool {
	last := len(c.columns) - 1
	cells := c.split(string(line))
	switch {
	case c.columns[last] != c.width-1 || c.seen == c.claimed:
		return false
	case c.isBlank(c.width - 1):
		return !c.ragged
	case c.signals[last].Kind == sensor.Phase || isBlank(line[len(line)-1:]) || len(cells) != c.width:
		return false
	}
	written := fineness(cells[c.width-1])
	for _, row := range c.head[:min(len(c.head), rateRows)] {
		if fineness(row.cell(c.width-1)) > written {
			return true
		}
	}
	return c.source.number == c.head[0].number // nothing to compare it with
}

func (c *cursor) strand() {
	for i, column := range c.columns {
		if !c.isBlank(column) {
			c.signals[i].Stranded++
		}
	}
}

func (c *cursor) reportGap(number int64) {
	if lost := number - c.expected; lost > 0 && c.hole != "" {
		c.in.Warnf("%s: %s", c.hole, c.track.Gap(c.expected, lost))
	} else if lost > 0 {
		c.in.Warnf("line %d: %s", c.source.number, c.track.Gap(c.expected, lost))
	}
	c.expected, c.hole = number+1, ""
}

func (c *cursor) finish() error {
	if c.hole != "" && (!c.ragged || c.expected < c.claimed) {
		c.in.Warnf("%s, and no row from there to the end is whole: those rows are left out", c.hole)
	}
	if c.seen < c.claimed {
		c.in.Warnf("line %d: the file is cut off at %.8g s: %q has %d samples of the %d that its header states",
			c.source.number, c.track.Time(c.expected), c.signals[0].Label, c.seen, c.claimed)
	}
	return io.EOF
}
