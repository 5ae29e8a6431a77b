package body

import (
	_ "embed"
	"encoding/json"
	"math"
	"sync"

	"exod/internal/base/gait"
	"exod/internal/base/sensor"
)

var legSites = []site{
	{"vastus_medialis", 6.1, 70}, {"vastus_lateralis", 13.6, 85},
	{"gastrocnemius_medialis", 6, 95}, {"gastrocnemius_lateralis", -1.1, 125},
	{"rectus_femoris", 1.4, 85}, {"tibialis_anterior", 7.7, 85}, {"soleus", 9, 115},
	{"semitendinosus", -0.5, 95}, {"biceps_femoris", 0.1, 125},
}

// Where each signal stands in a pose. The muscles come first, as RMS in mV; a gyro and an accel have three axes.
const (
	shankGyro  = 9
	shankAccel = shankGyro + 3
	thighGyro  = shankAccel + 3
	thighAccel = thighGyro + 3
	hip        = thighAccel + 3
	knee       = hip + 1
	heel       = knee + 1
	forefoot   = heel + 1
	signals    = forefoot + 1
)

// pose holds every signal of the leg at one moment.
type pose [signals]float64

// legChannels lists the channels in a pose's order.
func legChannels() []sensor.Channel {
	channels := emgChannels(legSites)
	for _, segment := range []string{"shank", "thigh"} {
		for _, kind := range []sensor.Channel{
			{Name: "gyro", Unit: sensor.DegreesPerSecond}, {Name: "accel", Unit: sensor.Gravities},
		} {
			for _, axis := range []string{"x", "y", "z"} {
				channels = append(channels, sensor.Channel{Name: kind.Name + "_" + segment + "_" + axis, Unit: kind.Unit})
			}
		}
	}
	return append(channels, sensor.AngleOf("hip"), sensor.AngleOf("knee"),
		sensor.Channel{Name: "pressure_heel", Unit: sensor.Counts},
		sensor.Channel{Name: "pressure_forefoot", Unit: sensor.Counts})
}

const loadedCounts = 800

var standing = pose{
	0.006, 0.007, 0.007, 0.003, 0.007, 0.006, 0.008, 0.012, 0.007,
	shankAccel: -0.99, 0.04, 0.17,
	thighAccel: -0.94, -0.31, -0.18,
	heel: loadedCounts / 2, forefoot: loadedCounts / 2,
}

// A place is a point of the stride, from 0 at heel strike to 1, stretched so that stance always ends at toeOff.
const (
	toeOff    = 0.66
	footFlat  = 0.184 * toeOff
	heelOff   = 0.656 * toeOff
	midStance = 0.45 * toeOff // the leg is upright here, so this is where walking starts and stops
	places    = 256
)

func phaseAt(place float64) gait.Phase {
	return gait.FromContacts(place < heelOff, place >= footFlat && place < toeOff)
}

// stride is the average stride at one pace.
type stride struct {
	seconds, stance float64
	poses           [places + 1]pose // the last repeats the first
}

// newStride tabulates a stride, adding the foot's pressures to what shape gives.
func newStride(seconds, stance float64, shape func(place float64) pose) *stride {
	pressure := func(place, from, to float64) float64 {
		const edge = 0.012
		return loadedCounts * ease((place-from)/edge) * ease((to-place)/edge)
	}
	s := &stride{seconds: seconds, stance: stance}
	for i := range s.poses {
		place := float64(i%places) / places
		s.poses[i] = shape(place)
		s.poses[i][heel], s.poses[i][forefoot] = pressure(place, 0, heelOff), pressure(place, footFlat, toeOff)
	}
	return s
}

func (s *stride) at(place float64, signal int) float64 {
	i := int(place * places)
	return mix(s.poses[i][signal], s.poses[i+1][signal], place*places-float64(i))
}

// walkJSON is written by fit_walk.py. For a muscle, the series is of the logarithm of its RMS.
//
//go:embed walk.json
var walkJSON []byte

// The fit is a mean of logarithms, and leaves out what lies below 20 Hz. This restores the recordings' amplitude.
const fittedShortfall = 1.2

// levelStrides returns the strides of level walking, slowest first.
var levelStrides = sync.OnceValue(func() []*stride {
	var paces []struct {
		StrideS float64 `json:"stride_s"`
		Stance  float64
		Series  map[string][]float64
	}
	if err := json.Unmarshal(walkJSON, &paces); err != nil {
		panic("the built-in walk.json is damaged: " + err.Error())
	}
	var strides []*stride
	channels := legChannels()[:heel]
	for _, pace := range paces {
		strides = append(strides, newStride(pace.StrideS, pace.Stance, func(place float64) (p pose) {
			for i, channel := range channels {
				p[i] = harmonics(pace.Series[channel.Name], place)
				if channel.Kind() == sensor.EMG {
					p[i] = fittedShortfall * math.Exp(p[i])
				}
			}
			return p
		}))
	}
	return strides
})

// harmonics sums a Fourier series: the mean, then the cosine and the sine of each harmonic.
func harmonics(terms []float64, place float64) float64 {
	sum := terms[0]
	for k := 1; 2*k < len(terms); k++ {
		sin, cos := math.Sincos(2 * math.Pi * float64(k) * place)
		sum += terms[2*k-1]*cos + terms[2*k]*sin
	}
	return sum
}
