package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"exod/internal/hwdrv/rig/capture"
	"exod/internal/recording"
)

type recordCommand struct {
	captureFlags
	Seconds float64 `default:"60" help:"How long to record, up to 3600. Ctrl-C ends it sooner and saves."`
	Out     string  `required:"" placeholder:"FILE" help:"The new .csv or .edf file."`
}

func (c *recordCommand) Run(ctx context.Context) error {
	if err := capture.CheckTarget(c.Out); err != nil {
		return err
	}
	devices, err := c.open()
	if err != nil {
		return err
	}
	// A second Ctrl-C ends other commands at once, but here it would lose the recording while it is being saved.
	ctx, release := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer release()
	recorded, err := capture.Record(ctx, devices, c.lasting(c.Seconds))
	if err != nil {
		return err
	}
	if err := recording.Save(c.Out, recorded); err != nil {
		return err
	}
	for _, warning := range recorded.Warnings() {
		warn(warning)
	}
	return c.print(recorded.Summary)
}
