/** The name of this build, from vite.config.ts. */
declare const RELEASE: string
