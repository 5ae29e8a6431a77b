package recording

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"strconv"

	"exod/internal/base/gait"
	"exod/internal/base/plain"
	"exod/internal/base/sensor"
	"exod/internal/recording/align"
	"exod/internal/recording/naming"
)

// WriteCSV writes exod's own layout: a row for each sample of the fastest stream, in which slower streams hold
// their latest value. A gap in the fastest stream is a jump in time_s; a gap in another leaves its cells empty.
func WriteCSV(w io.Writer, r sensor.Reader) error {
	timeline, err := align.New(r)
	if err != nil {
		return err
	}
	out := bufio.NewWriterSize(w, 64<<10)
	if err := writeHeadings(out, timeline.Streams); err != nil {
		return err
	}
	kinds := make([][]sensor.Kind, len(timeline.Streams))
	for s, stream := range timeline.Streams {
		for _, channel := range stream.Channels {
			kinds[s] = append(kinds[s], channel.Kind())
		}
	}
	period := 1 / timeline.Streams[timeline.Lead].RateHz
	var line []byte
	for time := math.Inf(-1); ; {
		if time+period/2 == time && !math.IsInf(time, -1) {
			return fmt.Errorf("a time of %g s is too large to tell samples %g s apart", time, period)
		}
		if time, err = timeline.After(timeline.Lead, time+period/2); err != nil {
			return err
		}
		if math.IsInf(time, 1) {
			return out.Flush()
		}
		line = appendTime(line[:0], time)
		for s := range kinds {
			// The margin keeps rounding from hiding a sample of this very time.
			row, err := timeline.At(s, time+period/100)
			if err != nil {
				return err
			}
			line = appendCells(line, kinds[s], row)
		}
		line = append(line, '\n')
		if _, err := out.Write(line); err != nil {
			return err
		}
	}
}

func writeHeadings(w io.Writer, streams []sensor.Stream) error {
	headings := []string{"time_s"}
	for _, channel := range sensor.AllChannels(streams) {
		headings = append(headings, plain.Cell(naming.Heading(channel)))
	}
	return csv.NewWriter(w).WriteAll([][]string{headings})
}

// appendTime writes to the nanosecond, which is enough to read any rate back.
func appendTime(line []byte, seconds float64) []byte {
	line = bytes.TrimRight(strconv.AppendFloat(line, seconds, 'f', 9, 64), "0")
	if line[len(line)-1] == '.' {
		line = append(line, '0')
	}
	return line
}

func appendCells(line []byte, kinds []sensor.Kind, row []float32) []byte {
	for i, kind := range kinds {
		line = append(line, ',')
		switch {
		case row == nil, kind == sensor.Angle && math.IsNaN(float64(row[i])):
		case kind != sensor.Phase:
			line = strconv.AppendFloat(line, float64(row[i]), 'f', -1, 32)
		case gait.PhaseOf(row[i]) != gait.Unknown:
			line = append(line, gait.PhaseOf(row[i]).String()...)
		}
	}
	return line
}
