package decode

import (
	"bufio"
	"encoding/csv"
	"errors"
	"io"
	"strconv"

	"exod/internal/base/sensor"
	"exod/internal/infer"
	"exod/internal/pipeline"
	"exod/internal/pipeline/recipe"
)

// WriteCSV decodes a recording and writes a row a window. Rows before an error are still written.
func WriteCSV(out io.Writer, model *infer.Model, reader sensor.Reader, options pipeline.Options) error {
	columns := Columns(model.Recipe.Outputs)
	table := csv.NewWriter(bufio.NewWriterSize(out, 1<<16))
	var cells []string
	err := Stream(model, reader, options, func(seconds float64, p *infer.Prediction) error {
		if cells == nil {
			cells = []string{"time_s"}
			for _, column := range columns {
				cells = append(cells, column.Name)
			}
			if err := table.Write(cells); err != nil {
				return err
			}
		}
		cells = append(cells[:0], strconv.FormatFloat(seconds, 'f', 6, 64))
		for _, column := range columns {
			cells = append(cells, column.Cell(p))
		}
		return table.Write(cells)
	})
	table.Flush()
	return errors.Join(err, table.Error())
}

// Column is one value of a prediction, as a table shows it.
type Column struct {
	Name string
	Cell func(*infer.Prediction) string
}

// Columns lists what a model gives.
func Columns(outputs recipe.Outputs) []Column {
	var columns []Column
	number := func(name string, decimals int, value func(*infer.Prediction) float32) {
		columns = append(columns, Column{name, func(p *infer.Prediction) string {
			return strconv.FormatFloat(float64(value(p)), 'f', decimals, 32)
		}})
	}
	if outputs.Phase != "" {
		columns = append(columns, Column{"phase", func(p *infer.Prediction) string { return p.Phase.String() }})
	}
	if outputs.Phase != "" || outputs.Trust {
		number("confidence", 4, func(p *infer.Prediction) float32 { return p.Confidence })
	}
	for j, joint := range outputs.Joints {
		number("angle_"+joint+"_deg", 3, func(p *infer.Prediction) float32 { return p.AnglesDeg[j] })
	}
	if outputs.Stride {
		number("stride_fraction", 4, func(p *infer.Prediction) float32 { return p.Stride })
	}
	for j, joint := range outputs.Joints {
		if outputs.AheadMS > 0 {
			number("ahead_"+joint+"_deg", 3, func(p *infer.Prediction) float32 { return p.AheadDeg[j] })
		}
	}
	return columns
}
