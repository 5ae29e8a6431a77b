// Package rig combines a lab's devices, and the streams derived from them, into one source.
package rig

import (
	"errors"
	"fmt"
	"slices"

	"exod/internal/hwdrv"
	"exod/internal/hwdrv/ads129x"
	"exod/internal/hwdrv/mcp3208"
	"exod/internal/hwdrv/mpu6050"
	"exod/internal/hwdrv/myo"
	"exod/internal/hwdrv/serialframe"
	"exod/internal/hwdrv/trigno"
	"exod/internal/hwdrv/wt901"
)

// Config is the [rig] table of the configuration file.
type Config struct {
	Trigno  []trigno.Config      `toml:"trigno"`
	WT901   []wt901.Config       `toml:"wt901"`
	MPU6050 []mpu6050.Config     `toml:"mpu6050"`
	ADS129x []ads129x.Config     `toml:"ads129x"`
	MCP3208 []mcp3208.Config     `toml:"mcp3208"`
	Myo     []myo.Config         `toml:"myo"`
	Serial  []serialframe.Config `toml:"serial"`
	Joints  []Joint              `toml:"joint"`
	Foot    *Foot                `toml:"foot"`
}

// Empty reports whether nothing is configured.
func (c Config) Empty() bool {
	devices, err := c.devices()
	return len(devices) == 0 && err == nil
}

// Validate checks everything that can be checked without hardware. An empty rig is valid.
func (c Config) Validate() error {
	_, err := assemble(c)
	return err
}

// DevicePaths lists the device files that the rig opens.
func (c Config) DevicePaths() []string {
	devices, _ := c.devices() // Validate reports those that are left out
	var paths []string
	for _, device := range devices {
		paths = append(paths, device.Paths...)
	}
	slices.Sort(paths)
	return slices.Compact(paths)
}

// devices builds every device that is configured rightly, and says what is wrong with the rest.
func (c Config) devices() ([]*hwdrv.Device, error) {
	var devices []*hwdrv.Device
	err := errors.Join(
		build(&devices, "trigno", c.Trigno, trigno.New),
		build(&devices, "wt901", c.WT901, wt901.New),
		build(&devices, "mpu6050", c.MPU6050, mpu6050.New),
		build(&devices, "ads129x", c.ADS129x, ads129x.New),
		build(&devices, "mcp3208", c.MCP3208, mcp3208.New),
		build(&devices, "myo", c.Myo, myo.New),
		build(&devices, "serial", c.Serial, serialframe.New),
	)
	return devices, err
}

func build[C any](devices *[]*hwdrv.Device, key string, configs []C, driver func(C) (*hwdrv.Device, error)) error {
	var errs []error
	for i, config := range configs {
		device, err := driver(config)
		if err == nil {
			err = checkStreams(device.Outputs)
		}
		if err != nil {
			errs = append(errs, fmt.Errorf("rig.%s, entry %d: %w", key, i+1, err))
			continue
		}
		*devices = append(*devices, device)
	}
	return errors.Join(errs...)
}
