package main

import (
	"context"
	"errors"
	"strings"

	"exod/internal/hwdrv/rig/capture"
)

type probeCommand struct {
	captureFlags
	Seconds float64 `default:"3" help:"How long to listen."`
}

func (c *probeCommand) Run(ctx context.Context) error {
	devices, err := c.open()
	if err != nil {
		return err
	}
	report, err := capture.Probe(ctx, devices, c.lasting(c.Seconds))
	if err != nil {
		return err
	}
	if err := c.print(report); err != nil {
		return err
	}
	if problems := report.Problems(); len(problems) > 0 {
		return errors.New(strings.Join(problems, "; "))
	}
	return nil
}
