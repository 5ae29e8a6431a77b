package rig

import (
	"fmt"
	"slices"
	"strings"

	"exod/internal/base/sensor"
	"exod/internal/hwdrv"
	"exod/internal/hwdrv/trigno"
)

// Trigno returns a base station laid out for a model. Sensors 1 to n feed its n EMG channels in order. Each
// body segment whose IMU it reads takes the next sensor, in the order that the model first names them.
func Trigno(host string, channels []sensor.Channel) (sensor.Source, error) {
	config := trigno.Config{Host: host}
	var segments []string
	for _, channel := range channels {
		segment, inertial := segmentOf(channel)
		switch {
		case channel.Kind() == sensor.EMG:
			config.Muscles = append(config.Muscles, channel.Site())
		case !inertial:
			return nil, fmt.Errorf("trigno: no sensor measures %s; describe the rig in the configuration file", channel.Name)
		case !slices.Contains(segments, segment):
			segments = append(segments, segment)
		}
	}
	if needed := len(config.Muscles) + len(segments); needed > trigno.Sensors {
		return nil, fmt.Errorf("trigno: the model needs %d sensors, and a base station has %d", needed, trigno.Sensors)
	}
	for i, segment := range segments {
		config.IMUs = append(config.IMUs, trigno.IMU{Sensor: len(config.Muscles) + i + 1, Segment: segment})
	}
	device, err := trigno.New(config)
	if err != nil {
		return nil, fmt.Errorf("trigno: %w", err)
	}
	return device, nil
}

// segmentOf returns the body segment of a gyro or accelerometer channel.
func segmentOf(channel sensor.Channel) (segment string, inertial bool) {
	site := channel.Site()
	segment = site[:max(strings.LastIndex(site, "_"), 0)]
	return segment, slices.Contains(sensor.Names(hwdrv.IMU(segment)), channel.Name)
}
