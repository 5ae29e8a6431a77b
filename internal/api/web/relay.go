package web

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httputil"
	"time"

	"exod/internal/api"
)

const (
	tracedTaps = "/v1/tap/acquire,infer,control,motor"
	// maxViewers leaves most of the daemon's taps to others.
	maxViewers = 16
	// batchEvery wakes a browser some ten times a second, where the taps would wake it hundreds of times.
	batchEvery = 80 * time.Millisecond
	// answerWithin outlasts the longest self-check.
	answerWithin = 15 * time.Second
)

// relay passes requests to the daemon.
type relay struct {
	daemon  *api.Client
	proxy   *httputil.ReverseProxy
	viewers chan struct{}
}

func newRelay(daemon *api.Client) relay {
	return relay{daemon: daemon, viewers: make(chan struct{}, maxViewers), proxy: &httputil.ReverseProxy{
		Transport: daemon.Transport,
		Rewrite: func(r *httputil.ProxyRequest) {
			r.Out.URL.Scheme, r.Out.URL.Host, r.Out.Header = "http", "exod", http.Header{}
		},
		ErrorHandler: func(w http.ResponseWriter, _ *http.Request, err error) {
			refuse(w, http.StatusBadGateway, "the daemon did not answer: "+err.Error())
		},
	}}
}

func (re relay) forward(w http.ResponseWriter, r *http.Request) {
	ctx, cancel := context.WithTimeout(r.Context(), answerWithin)
	defer cancel()
	re.proxy.ServeHTTP(w, r.WithContext(ctx))
}

// traces streams the taps that the charts draw, until either end leaves or the browser stops reading.
func (re relay) traces(w http.ResponseWriter, r *http.Request) {
	select {
	case re.viewers <- struct{}{}:
		defer func() { <-re.viewers }()
	default:
		refuse(w, http.StatusTooManyRequests, fmt.Sprintf("%d pages are already drawing traces: close one", maxViewers))
		return
	}
	lines, err := re.daemon.Stream(r.Context(), tracedTaps)
	if err != nil {
		refuse(w, http.StatusBadGateway, err.Error())
		return
	}
	defer lines.Close()
	w.Header().Set("Content-Type", "application/x-ndjson")
	_, _ = io.Copy(&batcher{to: w}, lines) // the page reconnects, whatever ended the stream
}

// batcher needs no timer, because the daemon sends a command every 20 ms in any state.
type batcher struct {
	to      http.ResponseWriter
	waiting []byte
	sentAt  time.Time
}

func (b *batcher) Write(data []byte) (int, error) {
	b.waiting = append(b.waiting, data...)
	if time.Since(b.sentAt) < batchEvery {
		return len(data), nil
	}
	stream := http.NewResponseController(b.to)
	deadline := stream.SetWriteDeadline(time.Now().Add(patience))
	_, err := b.to.Write(b.waiting)
	b.waiting, b.sentAt = b.waiting[:0], time.Now()
	return len(data), errors.Join(deadline, err, stream.Flush())
}
