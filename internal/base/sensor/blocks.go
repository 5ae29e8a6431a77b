package sensor

import (
	"cmp"
	"io"
	"slices"
)

// joinedSeconds is the longest block that AppendJoined makes.
const joinedSeconds = 0.25

// AppendJoined adds a copy of a block to a list, as more rows of its stream's last block where it
// carries straight on from that.
func AppendJoined(blocks []Block, next *Block) []Block {
	for i := len(blocks) - 1; i >= 0; i-- {
		last := &blocks[i]
		if last.Stream != next.Stream {
			continue
		}
		alike := last.RateHz == next.RateHz && last.Shift == next.Shift && last.Off == next.Off
		if !alike || last.First+int64(last.Rows()) != next.First || float64(last.Rows()+next.Rows()) > joinedSeconds*last.RateHz {
			break
		}
		last.Data, last.Arrived = append(last.Data, next.Data...), next.Arrived
		return blocks
	}
	copied := Block{Data: make([]float32, 0, int(joinedSeconds*next.RateHz)*next.Width)}
	copied.CopyFrom(next)
	return append(blocks, copied)
}

// ReadBlocks returns a reader of blocks that are in memory, which it sorts by time.
func ReadBlocks(streams []Stream, blocks []Block) Reader {
	slices.SortStableFunc(blocks, func(a, b Block) int {
		return cmp.Compare(streams[a.Stream].Origin+a.Time(0), streams[b.Stream].Origin+b.Time(0))
	})
	return &blockReader{streams, blocks}
}

type blockReader struct {
	streams []Stream
	blocks  []Block
}

func (r *blockReader) Streams() []Stream { return r.streams }

func (r *blockReader) Next() (*Block, error) {
	if len(r.blocks) == 0 {
		return nil, io.EOF
	}
	block := &r.blocks[0]
	r.blocks = r.blocks[1:]
	return block, nil
}
