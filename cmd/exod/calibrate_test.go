package main

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"exod/internal/base/testkit"
	"exod/internal/infer"
	"exod/internal/recording"
	"exod/internal/sim/body"
)

func TestCalibrateLeavesWhatIsThereWhenItRefuses(t *testing.T) {
	folder := t.TempDir()
	walk, lift := filepath.Join(folder, "walk.csv"), filepath.Join(folder, "lift.csv")
	for path, activity := range map[string]string{walk: body.Steady, lift: body.Lift} {
		config := body.DefaultConfig()
		config.Activity = activity
		reader, err := body.Recording(config, 8)
		if err == nil {
			err = recording.Save(path, reader)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	model, notes := filepath.Join(folder, "model.onnx"), filepath.Join(folder, "notes.txt")
	fixture, err := infer.ReadFile(testkit.Path("testdata", "models", "v1-calibrated.onnx"))
	if err != nil {
		t.Fatal(err)
	}
	for path, data := range map[string][]byte{model: fixture.Bytes, notes: []byte("not a model")} {
		if err := os.WriteFile(path, data, 0o644); err != nil {
			t.Fatal(err)
		}
	}
	for want, command := range map[string]calibrateCommand{
		"one of the inputs":  {Out: walk, Files: []string{walk}, Fit: 1, Force: true},
		"not a model":        {Out: notes, Files: []string{walk}, Fit: 1},
		"cannot be compared": {Out: model, Files: []string{lift}, Fit: 1},
		"too few":            {Out: model, Files: []string{walk}, Fit: 0.1},
		"--fit must":         {Out: model, Files: []string{walk}, Fit: 1.5},
		"--load must":        {Out: model, Files: []string{walk}, Fit: 1, Load: new(-1.0)},
		"not among":          {Out: model, Files: []string{walk}, Fit: 1, Muscles: []string{"deltoid"}},
		"angle_elbow":        {Out: model, Files: []string{walk}, Fit: 1, Joints: []string{"elbow"}},
		"no EMG channel":     {Out: model, Files: []string{walk, lift}, Fit: 1},
		"make its folder":    {Out: filepath.Join(folder, "absent", "m.onnx"), Files: []string{walk}, Fit: 1},
	} {
		before, _ := os.ReadFile(command.Out)
		if err := command.Run(t.Context()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
		if after, _ := os.ReadFile(command.Out); !bytes.Equal(before, after) {
			t.Errorf("%q changed %s", want, command.Out)
		}
	}
}
