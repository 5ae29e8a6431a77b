// Package report sums a recorded session up as one printable HTML file. It reads the session in passes,
// and keeps a few numbers for each stride and nothing for each sample.
package report

import (
	"bufio"
	_ "embed"
	"errors"
	"fmt"
	"html/template"
	"io"
	"os"
	"time"

	"exod/internal/base/atomicfile"
	"exod/internal/base/mono"
	"exod/internal/session"
)

var (
	//go:embed report.html
	pageText string
	//go:embed report.css
	styleText string

	page = template.Must(template.New("report").Funcs(template.FuncMap{
		"style": func() template.CSS { return template.CSS(styleText) },
		"clock": clock,
	}).Parse(pageText))
)

// maxEvents bounds the list of what happened. Faults are listed apart, so none is lost to it.
const maxEvents = 40

// Report is what a session came to.
type Report struct {
	Header  session.Header
	Summary session.Summary
	Model   string

	Gait       Gait
	Assistance Assistance
	Joints     []*Joint
	Muscles    []*Muscle
	Latency    []StageLatency
	Dropped    uint64 // windows past their budget
	Gaps       bool   // the recording lost some steps

	Faults, Events []Event
	EventsLeftOut  int
	Slackenings    int // passing losses of data

	strides []stride
	pulls   bool // the session commanded force, and not angles
}

// Event is an event with its time into the session.
type Event struct {
	session.Event
	Seconds float64
}

// Analyse reads a session, which may be unfinished.
func Analyse(file *session.File) (*Report, error) {
	summary, err := file.Summary()
	if err != nil {
		return nil, err
	}
	r := &Report{Header: file.Header, Summary: summary}
	// The later passes need the strides that the first finds.
	for _, pass := range []func(*session.File) error{r.readSteps, r.readForces, r.readMuscles, r.readEvents, r.readModel} {
		if err := pass(file); err != nil {
			return nil, err
		}
	}
	return r, nil
}

// Save analyses a session and puts its report at path.
func Save(file *session.File, path string) error {
	if err := atomicfile.Check(path, file.Path); err != nil {
		return err
	}
	r, err := Analyse(file)
	if err != nil {
		return err
	}
	return atomicfile.Fill(path, 0o644, func(out *os.File) error { return r.WriteHTML(out) })
}

// WriteHTML writes the report as a page that needs no other file.
func (r *Report) WriteHTML(out io.Writer) error {
	buffered := bufio.NewWriter(out)
	return errors.Join(page.Execute(buffered, r), buffered.Flush())
}

func (r *Report) seconds(at mono.Time) float64 { return at.Sub(r.Header.StartedNS).Seconds() }

func (r *Report) readEvents(file *session.File) error {
	events, err := file.Events()
	for _, e := range events {
		event := Event{e, r.seconds(e.At)}
		switch {
		case e.Kind == session.Faulted:
			r.Faults = append(r.Faults, event)
		case e.Kind == session.WentSlack:
			r.Slackenings++
		case len(r.Events) < maxEvents:
			r.Events = append(r.Events, event)
		default:
			r.EventsLeftOut++
		}
	}
	return err
}

func (r *Report) readModel(file *session.File) error {
	models, err := file.Models()
	if len(models) > 0 {
		r.Model = models[len(models)-1].File.Recipe.Name
	}
	return err
}

// clock writes seconds as 4:05 or 1:04:05.
func clock(seconds float64) string {
	whole := int(time.Duration(max(seconds, 0) * float64(time.Second)).Round(time.Second).Seconds())
	if whole >= 3600 {
		return fmt.Sprintf("%d:%02d:%02d", whole/3600, whole/60%60, whole%60)
	}
	return fmt.Sprintf("%d:%02d", whole/60, whole%60)
}
