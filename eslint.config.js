import js from '@eslint/js'
import { defineConfig } from 'eslint/config'
import globals from 'globals'
import tseslint from 'typescript-eslint'
import { noImportCycle } from './scripts/no-import-cycle.js'

/** Imports point one way: each layer names the folders it may not reach into. */
const layer = (folders, forbidden) => ({
  files: folders.map(folder => `src/${folder}/**`),
  rules: {
    'no-restricted-imports': ['error', { patterns: [{ regex: `^(\\.\\./)+(${forbidden.join('|')})/` }] }],
  },
})
const outer = ['http', 'offline', 'storage', 'react', 'vue', 'inspector']

const plainCode = {
  files: ['src/**'],
  plugins: { local: { rules: { 'no-import-cycle': noImportCycle } } },
  rules: {
    'local/no-import-cycle': 'error',
    'no-sequences': ['error', { allowInParentheses: false }],
    'no-cond-assign': ['error', 'always'],
    'no-return-assign': ['error', 'always'],
    'no-multi-assign': 'error',
    'no-bitwise': 'error',
    'no-nested-ternary': 'error',
    'no-implicit-coercion': ['error', { allow: ['!!'] }],
    'no-void': ['error', { allowAsStatement: true }],
    'no-restricted-syntax': [
      'error',
      {
        selector:
          ':not(ExpressionStatement, ForStatement) > :matches(AssignmentExpression, UpdateExpression)',
        message: 'Change a variable in a statement of its own.',
      },
    ],
  },
}

export default defineConfig(
  { ignores: ['**/dist', '**/.cache'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  { languageOptions: { globals: { ...globals.browser, ...globals.serviceworker, ...globals.node } } },
  {
    files: ['src/**'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      // An async function turns a bad argument into a rejection, with or without an await.
      '@typescript-eslint/require-await': 'off',
      // Errors from the browser and from users' callbacks are passed on as they are.
      '@typescript-eslint/prefer-promise-reject-errors': 'off',
    },
  },
  plainCode,
  // The storage format and its hash are defined in bits.
  { files: ['src/disk/format.ts', 'src/disk/model.ts', 'src/util/key.ts'], rules: { 'no-bitwise': 'off' } },
  layer(outer, ['cache', 'disk', 'tabs']),
  layer(['cache'], outer),
  layer(['memory', 'disk', 'tabs', 'util'], [...outer, 'cache', 'disk', 'tabs']),
)
