/** Whether memory may answer a read without a look at the journal first. */
export class Trust {
  /** How many reasons there are to think that commits have been missed. */
  #doubts = 0
  #hearsOfChanges = false

  /** For reads that cannot wait, and may lag behind a context that has no way to tell this one. */
  get forSyncReads(): boolean {
    return this.#doubts === 0
  }

  get forAwaitedReads(): boolean {
    return this.#doubts === 0 && this.#hearsOfChanges
  }

  /** Returns a function that lifts the doubt. */
  doubt(): () => void {
    this.#doubts++
    return () => {
      this.#doubts--
    }
  }

  /** Says whether this context would be told of a change, or has no disk to ask about one. */
  setHearsOfChanges(hears: boolean): void {
    this.#hearsOfChanges = hears
  }
}
