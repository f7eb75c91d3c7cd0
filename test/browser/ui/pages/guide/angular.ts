import '@angular/compiler'
import { Component, createComponent, Input, input } from '@angular/core'
import { createApplication } from '@angular/platform-browser'
import { observed } from 'guide:angular'
import { observeUser } from 'guide:users'

class User {
  id = input.required()
  user = observed(() => observeUser(this.id()))
}
// The decorators that Angular's build adds when it compiles just in time.
Input({ isSignal: true, required: true })(User.prototype, 'id')
Component({ selector: 'app-user', template: '<h1>{{ user().value?.name }}</h1>' })(User)

const app = await createApplication()
let component

export function show(id) {
  if (!component) {
    component = createComponent(User, { environmentInjector: app.injector })
    document.body.append(component.location.nativeElement)
    app.attachView(component.hostView)
  }
  component.setInput('id', id)
}

export function hide() {
  component.destroy()
  component.location.nativeElement.remove()
  component = undefined
}
