// The script of the workers and tabs that a scenario starts.
import { firstHit } from './scenarios/growth.js'
import { answer } from './support/remote.js'

answer(globalThis.document ? new BroadcastChannel(location.hash.slice(1)) : globalThis, { firstHit })
