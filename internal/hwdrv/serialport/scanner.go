package serialport

import "exod/internal/base/mono"

// What a Measure returns when it cannot give a frame's length.
const (
	NeedMore = 0
	NotFrame = -1
)

// A Measure returns the length of the valid frame that starts data, which is not empty, or NeedMore or NotFrame.
// It must decide within maxFrame bytes.
type Measure func(data []byte) int

const (
	maxFrame = 512
	// The kernel holds 4 KiB for a port, so one read takes everything that is waiting.
	bufferSize = 4096 + maxFrame
)

// Scanner finds frames in a stream of bytes. After noise it advances a byte at a time until frames return.
type Scanner struct {
	Measure Measure
	// Noise counts the bytes that were passed over before the latest frame.
	Noise int

	buffer     [bufferSize]byte
	start, end int
	skipped    int
}

// Space returns where the next bytes go, and invalidates earlier frames. Call Filled once they are there.
func (s *Scanner) Space() []byte {
	s.start, s.end = 0, copy(s.buffer[:], s.buffer[s.start:s.end])
	return s.buffer[s.end:]
}

// Filled takes n bytes from the start of Space.
func (s *Scanner) Filled(n int) { s.end += n }

// Next returns the next frame, or nil when more bytes are needed.
func (s *Scanner) Next() []byte {
	for ; s.start < s.end; s.start, s.skipped = s.start+1, s.skipped+1 {
		data := s.buffer[s.start:s.end]
		switch size := s.Measure(data); size {
		case NeedMore:
			return nil
		case NotFrame:
		default:
			s.start += size
			s.Noise, s.skipped = s.skipped, 0
			return data[:size]
		}
	}
	return nil
}

// A Decoder turns a device's frames into rows.
type Decoder interface {
	// Take is given each frame, the bytes of noise before it and when it was read. It says whether that gave samples.
	Take(frame []byte, noise int, arrived mono.Time) (sampled bool, err error)
	// Flush is called after the last frame of each read.
	Flush(arrived mono.Time)
}

// Decode gives a decoder every frame that is waiting, and says whether any gave samples.
func (s *Scanner) Decode(decoder Decoder, arrived mono.Time) (sampled bool, err error) {
	defer decoder.Flush(arrived)
	for frame := s.Next(); frame != nil; frame = s.Next() {
		took, err := decoder.Take(frame, s.Noise, arrived)
		if err != nil {
			return sampled, err
		}
		sampled = sampled || took
	}
	return sampled, nil
}
