// Package sensor is the vocabulary that devices, files and simulators share with the signal path:
// named channels, grouped in streams, delivered in blocks.
package sensor

import "strings"

// Kind is what a channel measures. It is the first word of the channel's name.
type Kind string

// The kinds of channel, each with the name and unit that it has inside exod.
const (
	EMG      Kind = "emg"      // emg_<muscle> in mV, or in counts where the device has no scale
	Gyro     Kind = "gyro"     // gyro_<segment>_<axis> in dps
	Accel    Kind = "accel"    // accel_<segment>_<axis> in g
	Angle    Kind = "angle"    // angle_<joint> in deg; NaN where unlabelled
	Pressure Kind = "pressure" // pressure_heel and pressure_forefoot, larger under load
	Phase    Kind = "phase"    // phase, holding a gait.Phase; NaN where unlabelled
	Other    Kind = "other"
)

// Units that channels are converted to on the way in.
const (
	Millivolts       = "mV"
	Counts           = "counts"
	DegreesPerSecond = "dps"
	Gravities        = "g"
	Degrees          = "deg"
)

// Channel is one named signal. The name carries no unit: emg_soleus, gyro_shank_z, angle_knee.
type Channel struct {
	Name string `json:"name"`
	Unit string `json:"unit"`
}

// Kind reads the channel's kind from its name.
func (c Channel) Kind() Kind {
	word, _, _ := strings.Cut(c.Name, "_")
	switch kind := Kind(word); kind {
	case EMG, Gyro, Accel, Angle, Pressure, Phase:
		return kind
	default:
		return Other
	}
}

// Site returns the muscle, segment and axis, or joint: the name without its kind.
func (c Channel) Site() string {
	return strings.TrimPrefix(c.Name, string(c.Kind())+"_")
}

// Spoken returns the site as a clinician would say it: "tibialis anterior".
func (c Channel) Spoken() string { return strings.ReplaceAll(c.Site(), "_", " ") }

// AngleOf returns the channel that holds a joint's angle.
func AngleOf(joint string) Channel { return Channel{Name: "angle_" + joint, Unit: Degrees} }

// Names lists the channels' names in order.
func Names(channels []Channel) []string {
	names := make([]string, len(channels))
	for i, c := range channels {
		names[i] = c.Name
	}
	return names
}
