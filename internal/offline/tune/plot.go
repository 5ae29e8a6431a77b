package tune

import (
	"bytes"
	"fmt"
	"path/filepath"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// PlotFormat returns the format that a file's name asks for.
func PlotFormat(path string) (string, error) {
	switch format := strings.ToLower(strings.TrimPrefix(filepath.Ext(path), ".")); format {
	case "svg", "png", "pdf":
		return format, nil
	default:
		return "", fmt.Errorf("cannot plot to %s: end its name in .svg, .png or .pdf", path)
	}
}

// Plot draws the best fitness against the iteration, with a panel a channel and a line a method.
func (r *Report) Plot(format string) ([]byte, error) {
	tiles := draw.Tiles{Cols: min(3, len(r.Channels)), PadX: 12, PadY: 12, PadLeft: 6, PadRight: 12, PadTop: 6, PadBottom: 6}
	tiles.Rows = (len(r.Channels) + tiles.Cols - 1) / tiles.Cols
	canvas, err := draw.NewFormattedCanvas(vg.Length(tiles.Cols)*280, vg.Length(tiles.Rows)*210, format)
	if err != nil {
		return nil, err
	}
	for i, channel := range r.Channels {
		panel, err := channel.panel()
		if err != nil {
			return nil, err
		}
		panel.Draw(tiles.At(draw.New(canvas), i%tiles.Cols, i/tiles.Cols))
	}
	var image bytes.Buffer
	_, err = canvas.WriteTo(&image)
	return image.Bytes(), err
}

func (c Channel) panel() (*plot.Plot, error) {
	panel := plot.New()
	panel.Title.Text, panel.X.Label.Text, panel.Y.Label.Text = c.Name, "iteration", "best fitness"
	panel.Legend.Top = true
	for i, result := range c.Results {
		points := make(plotter.XYs, len(result.Curve))
		for t, fitness := range result.Curve {
			points[t] = plotter.XY{X: float64(t), Y: fitness}
		}
		line, err := plotter.NewLine(points)
		if err != nil {
			return nil, err
		}
		line.Color, line.Dashes, line.Width = plotutil.DarkColors[2*i%len(plotutil.DarkColors)], plotutil.Dashes(i), 1.5
		panel.Add(line)
		panel.Legend.Add(fmt.Sprintf("%s: K %d, alpha %g", result.Method, result.K, result.Alpha), line)
	}
	// Room above the curves keeps the legend clear of them.
	panel.Y.Max += 0.3 * (panel.Y.Max - panel.Y.Min)
	return panel, nil
}
