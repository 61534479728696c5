package guard

import (
	"testing"
	"time"
)

func FuzzDecode(f *testing.F) {
	now := time.UnixMilli(1000)
	f.Add(entry{expires: 2000, tokens: "tokens", payload: "payload"}.encode("key"), "tokens", "payload", uint(3), byte(1))
	f.Fuzz(func(t *testing.T, data, tokens, payload string, at uint, flip byte) {
		decode("key", data, now)
		state(data).marked(now, "12345678", time.Second).renewed(now, "12345678").revived(now)
		page(data).withNotes("12345678", []guardHash{1}, now, time.Second).settle().clears(1, now)
		page(data).clears(1, now)

		want := entry{expires: 2000, tokens: tokens[:min(len(tokens), 1000)], payload: payload}
		encoded := []byte(want.encode("key"))
		if got, ok := decode("key", string(encoded), now); !ok || got != want {
			t.Fatalf("got %+v, %v", got, ok)
		}
		_, otherKey := decode("kez", string(encoded), now)
		_, expired := decode("key", string(encoded), now.Add(time.Second))
		encoded[at%uint(len(encoded))] ^= flip | 1
		if _, damaged := decode("key", string(encoded), now); otherKey || expired || damaged {
			t.Fatalf("it was accepted for another key: %v, expired: %v, damaged: %v", otherKey, expired, damaged)
		}
	})
}
